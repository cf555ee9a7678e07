import { useEffect, useState } from 'preact/hooks';
import { steady } from 'steadyfetch';

export default function Basket() {
  const [count, setCount] = useState(0);
  useEffect(() => void (window.steady = steady), []);
  return <button onClick={() => setCount(count + 1)}>In the basket: {count}</button>;
}
