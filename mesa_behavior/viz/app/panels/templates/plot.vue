<template>
  <section :aria-label="title">
    <header><h2>{{ title }}</h2><span :title="remark">{{ remark }}</span></header>
    <div class="mb-plot">
      <div ref="room" class="mb-room">
        <svg v-if="picture" :width="picture.width" :height="picture.height" role="img"
             :aria-label="title">
          <path v-for="path in picture.paths" v-bind="path" />
          <text v-for="text in picture.texts" v-bind="text.at"><tspan
            v-for="[tag, run] in text.runs" :class="'mb-' + tag">{{ run }}</tspan></text>
        </svg>
        <p v-else class="mb-message">{{ message }}</p>
      </div>
      <jupyter-widget v-for="widget in side" :key="widget" :widget="widget"></jupyter-widget>
    </div>
  </section>
</template>

<script>
module.exports = {
  mounted() {
    this.observer = new ResizeObserver(([{ contentRect: { width, height } }]) => {
      clearTimeout(this.timer); // a window that is being dragged asks once, at the end
      if (width) this.timer = setTimeout(() => this.resize([width, height]), 30);
    });
    this.observer.observe(this.$refs.room);
  },
  destroyed() {
    this.observer.disconnect();
    clearTimeout(this.timer);
  },
};
</script>
