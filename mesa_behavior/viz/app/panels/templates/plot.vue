<template>
  <section :aria-label="title">
    <header><h2>{{ title }}</h2><span>{{ remark }}</span></header>
    <div v-if="picture" class="mb-plot">
      <svg :view-box.camel="'0 0 ' + picture.width + ' ' + picture.height" role="img"
           :aria-label="title">
        <path v-for="path in picture.paths" v-bind="path" />
        <text v-for="text in picture.texts" v-bind="text.at">{{ text.text }}</text>
      </svg>
      <jupyter-widget v-for="widget in side" :key="widget" :widget="widget"></jupyter-widget>
    </div>
    <p v-else class="mb-message">{{ message }}</p>
  </section>
</template>
