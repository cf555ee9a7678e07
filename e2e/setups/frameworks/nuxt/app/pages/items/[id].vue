<script setup>
const { data: item } = await useFetch(`/api/items/${useRoute().params.id}`);
const count = ref(0);
</script>

<template>
  <main>
    <h1>{{ item.name }}</h1>
    <button @click="count++">In the basket: {{ count }}</button>
  </main>
</template>
