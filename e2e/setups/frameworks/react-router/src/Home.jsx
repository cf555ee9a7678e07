import { useNavigate } from 'react-router';

export default function Home() {
  const navigate = useNavigate();
  return (
    <>
      <h1>Shop, first edition</h1>
      <button onClick={() => navigate('/items/7')}>Open</button>
    </>
  );
}
