import { Planner } from './planner.js';
import { serve } from './thread.js';

serve(new Planner());
