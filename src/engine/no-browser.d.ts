/** Stands for `webextension-polyfill` in the worker, so that importing `browser` there does not compile. */
export {};
