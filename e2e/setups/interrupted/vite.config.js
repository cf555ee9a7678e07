export default { test: { include: ['hang.js'], testTimeout: 120_000 } };
