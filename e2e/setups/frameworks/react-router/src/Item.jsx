import { useState } from 'react';
import { useLoaderData } from 'react-router';

export const loader = ({ params }) => fetch(`/api/items/${params.id}.json`);

export function Component() {
  const item = useLoaderData();
  const [count, setCount] = useState(0);
  return (
    <>
      <h1>{item.name}</h1>
      <button onClick={() => setCount(count + 1)}>In the basket: {count}</button>
    </>
  );
}

export function ErrorBoundary() {
  return <h1>The item could not be loaded</h1>;
}
