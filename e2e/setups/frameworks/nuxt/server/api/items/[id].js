import { defineEventHandler } from 'h3';

export default defineEventHandler(({ context }) => ({ name: `Item ${context.params.id}` }));
