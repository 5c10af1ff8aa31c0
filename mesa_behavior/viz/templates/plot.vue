<template>
  <section :aria-label="title">
    <header><h2>{{ title }}</h2><span>{{ remark }}</span></header>
    <img v-if="image" :src="image" :alt="title" />
    <p v-else class="mb-message">{{ message }}</p>
  </section>
</template>
