<script>
  let { data } = $props();
  let count = $state(0);
</script>

<h1>{data.name}</h1>
<button onclick={() => count++}>In the basket: {count}</button>
