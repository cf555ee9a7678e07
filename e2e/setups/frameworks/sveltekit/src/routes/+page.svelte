<script>
  import { goto } from '$app/navigation';
</script>

<h1>Shop, first edition</h1>
<button onclick={() => goto('/items/7')}>Open</button>
