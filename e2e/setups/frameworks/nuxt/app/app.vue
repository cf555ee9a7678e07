<script setup>
import { steady } from 'steadyfetch';
import './style.css';

onMounted(() => (window.steady = steady));
</script>

<template>
  <NuxtPage />
</template>
