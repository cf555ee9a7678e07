'use client';
import { useEffect } from 'react';
import { steady } from 'steadyfetch';

export default function Expose() {
  useEffect(() => void (window.steady = steady), []);
  return null;
}
