import { expect, test } from 'vitest';
import { withInlineScript } from './first-load.js';

test.each([
  '<!doctype html><html><head><meta charset="utf-8">@<title>A</title><script src="a.js"></script>',
  '<HEAD lang=en>@<link rel=stylesheet href=a.css><meta charset=utf-8>',
  '<!-- <head> --><!DOCTYPE html>@<header></header><script src="a.js"></script>',
  '@<p>A</p>',
])('the script goes where the @ is in %s', (page) => {
  expect(withInlineScript(page.replace('@', ''), '$&')).toBe(page.split('@').join('<script>$&</script>'));
});
