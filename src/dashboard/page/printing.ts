// Paper has no buttons, so while the page is printed, views show what they otherwise keep on further pages.
let printing = false;

export const isPrinting = (): boolean => printing;

/** Calls `redraw` as printing starts and ends. It must draw at once, because the browser does not wait for it. */
export function watchPrinting(redraw: () => void): void {
  for (const event of ['beforeprint', 'afterprint']) {
    addEventListener(event, () => {
      printing = event === 'beforeprint';
      redraw();
    });
  }
}
