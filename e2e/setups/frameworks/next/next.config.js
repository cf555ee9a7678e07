// So that the dev server does not look for upgrades.
export default { experimental: { agentUpgrade: false } };
