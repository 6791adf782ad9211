// The Lotka-Volterra model against the Hudson's Bay Company's pelt counts for 1900 to 1920, in thousands.
import { integrate, sum } from './instances.mjs';

const hare = [
  30, 47.2, 70.2, 77.4, 36.3, 20.6, 18.1, 21.4, 22, 25.4, 27.1, 40.3, 57, 76.6, 52.3, 19.5, 11.2, 7.6, 14.6, 16.2, 24.7,
];
const lynx = [
  4, 6.1, 9.8, 35.2, 59.4, 41.7, 19, 13, 8.3, 9.1, 7.4, 8, 12.3, 19.5, 45.7, 51.1, 29.7, 15.8, 9.7, 10.1, 8.6,
];
const observed = hare.flatMap((h, i) => [Math.log(h), Math.log(lynx[i])]);
export const lynxHare = ([a, b, c, d]) => {
  const path = [
    ...observed.slice(0, 2),
    ...integrate(([u, v]) => [a - b * Math.exp(v), d * Math.exp(u) - c], observed.slice(0, 2), 0.02, 1000, 50),
  ];
  return sum(path, (v, i) => (v - observed[i]) ** 2) / 42;
};
