/** Rates are in bit/s, times in ms. `buffer` is how long the bottleneck's queue may get at the full rate. */
export const LINKS = {
  fibre: { rtt: 40, down: 50e6, up: 20e6 },
  '4G': { rtt: 70, down: 12e6, up: 3e6 },
  '3G': { rtt: 300, down: 1.6e6, up: 0.75e6 },
  swinging: {
    rtt: 70,
    down: 12e6,
    up: 3e6,
    buffer: 100,
    swing: [
      [2, 1],
      [2, 0.1],
    ],
  },
  fading: {
    rtt: 120,
    down: 8e6,
    up: 1.5e6,
    buffer: 150,
    swing: [
      [1, 0.3],
      [1.5, 1],
      [0.7, 0.4],
      [1.8, 0.1],
      [0.4, 0.02],
      [1, 0.6],
    ],
  },
  stalling: {
    rtt: 70,
    down: 9e6,
    up: 3e6,
    buffer: 150,
    swing: [
      [1.3, 1],
      [0.4, 0],
      [0.9, 0.5],
      [0.9, 0],
      [1.6, 1],
      [0.3, 0],
    ],
  },
};

export const UNSHAPED = { rtt: 0, down: 1e9, up: 1e9, buffer: 20 };
