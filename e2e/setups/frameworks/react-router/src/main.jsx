import { createRoot } from 'react-dom/client';
import { createBrowserRouter, RouterProvider } from 'react-router';
import { steady } from 'steadyfetch';
import Home from './Home.jsx';
import './style.css';

const router = createBrowserRouter([
  { path: '/', Component: Home },
  { path: '/items/:id', lazy: () => import('./Item.jsx'), HydrateFallback: () => null },
]);

window.steady = steady;
createRoot(document.getElementById('root')).render(<RouterProvider router={router} />);
