import { chromium } from 'playwright-core';
import { which } from './programs.mjs';

export function launchBrowser() {
  return chromium.launch({ executablePath: which('chromium'), args: ['--disable-gpu', '--disable-quic'] });
}
