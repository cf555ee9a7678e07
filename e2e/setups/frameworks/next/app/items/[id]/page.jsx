import Basket from './basket.jsx';

export const generateStaticParams = () => [{ id: '7' }];

export default async function Item({ params }) {
  return (
    <>
      <h1>Item {(await params).id}</h1>
      <Basket />
    </>
  );
}
