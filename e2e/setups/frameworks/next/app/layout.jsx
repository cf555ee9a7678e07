import Expose from './expose.jsx';
import './style.css';

export default function Layout({ children }) {
  return (
    <html lang="en">
      <body>
        {children}
        <Expose />
      </body>
    </html>
  );
}
