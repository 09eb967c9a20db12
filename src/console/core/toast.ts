import { Store } from './store';

const TOAST_MS = 6000;

export const toastMessage = new Store('');
let timer: number | undefined;

export function toast(text: string): void {
  toastMessage.set(text);
  clearTimeout(timer);
  timer = window.setTimeout(() => toastMessage.set(''), TOAST_MS);
}
