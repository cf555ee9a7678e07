import { median } from '../figures.js';

/** A scenario's `measure`: the subjects take turns at `play`, and each figure is the median of its rounds. */
export const inRounds =
  (rounds, play, only = ['fetch', 'empty', 'workbox', 'steadyfetch']) =>
  async (run) => {
    const subjects = run.subjects.filter((subject) => only.includes(subject));
    const played = Object.fromEntries(subjects.map((subject) => [subject, []]));
    for (let round = 0; round < (run.rounds ?? rounds); round++) {
      for (const subject of subjects) {
        played[subject].push(await play(run.stage, subject, run));
        await run.stage.clear();
      }
    }
    const mediansOf = (all) => Object.keys(all[0]).map((key) => [key, median(all.map((one) => one[key]))]);
    return Object.fromEntries(subjects.map((subject) => [subject, Object.fromEntries(mediansOf(played[subject]))]));
  };
