export default async ({ data }) => data.id;
