<template>
  <main>
    <h1>Shop, first edition</h1>
    <button @click="navigateTo('/items/7')">Open</button>
  </main>
</template>
