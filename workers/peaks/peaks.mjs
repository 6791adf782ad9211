const bump = (x, y) => Math.exp(-(x ** 2) - y ** 2);

/** Three hills and three hollows. */
export default function peaks({ x, y }) {
  return 3 * (1 - x) ** 2 * bump(x, y + 1) - 10 * (x / 5 - x ** 3 - y ** 5) * bump(x, y) - bump(x + 1, y) / 3;
}
