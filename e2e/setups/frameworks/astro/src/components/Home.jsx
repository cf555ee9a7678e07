import { navigate } from 'astro:transitions/client';
import { useEffect } from 'preact/hooks';
import { steady } from 'steadyfetch';

export default function Home() {
  useEffect(() => void (window.steady = steady), []);
  return (
    <>
      <h1>Shop, first edition</h1>
      <button onClick={() => navigate('/items/7')}>Open</button>
    </>
  );
}
