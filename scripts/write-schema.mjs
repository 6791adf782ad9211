import { writeFileSync } from 'node:fs';
import { createJiti } from 'jiti';

const { jsonSchemaText } = await createJiti(import.meta.url).import('../src/campaign/file/schema.ts');
writeFileSync(new URL('../campaign.schema.json', import.meta.url), jsonSchemaText());
