<script>
  import { steady } from 'steadyfetch';
  import { onMount } from 'svelte';
  import '../style.css';

  let { children } = $props();
  onMount(() => void (window.steady = steady));
</script>

{@render children()}
