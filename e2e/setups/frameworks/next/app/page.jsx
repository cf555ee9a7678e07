'use client';
import { useRouter } from 'next/navigation';

export default function Home() {
  const router = useRouter();
  return (
    <>
      <h1>Shop, first edition</h1>
      <button onClick={() => router.push('/items/7')}>Open</button>
    </>
  );
}
