<template>
  <section aria-label="Population">
    <header><h2>Population</h2><span :title="scene.caption">{{ scene.caption }}</span></header>
    <div class="mb-population">
      <div class="mb-people">
        <svg class="mb-links" viewBox="0 0 380 324" aria-hidden="true">
          <path :d="scene.edges" fill="none" stroke="#56636f" stroke-width="0.6"
                :stroke-opacity="scene.edge_opacity" />
        </svg>
        <svg class="mb-nodes" viewBox="0 0 380 324" role="img" :aria-label="scene.caption"
             @click="pick" @mousemove="point">
          <title>{{ pointed }}</title>
          <path :d="frame.chosen_edges" fill="none" stroke="#111" stroke-width="0.9" />
          <path v-for="group in groups" v-bind="group" stroke-width="0.7" />
          <circle v-if="shown[frame.chosen]" class="mb-chosen" :r="scene.radius + 3"
                  :cx="shown[frame.chosen][0]" :cy="shown[frame.chosen][1]" />
        </svg>
      </div>
      <ul aria-label="Legend">
        <li v-for="state in frame.legend" :key="String(state.name)">
          <i :style="{background: state.color}"></i>
          <span><component v-for="([tag, run], k) in state.name" :is="tag" :key="k">{{ run }}</component></span>
          <b>{{ state.count }}</b>
        </li>
        <li v-if="frame.varies_in_size" class="mb-cue"><i class="mb-small"></i>less active</li>
        <li v-if="frame.varies_in_shape" class="mb-cue"><i class="mb-square"></i>protecting</li>
        <li class="mb-cue">
          <i class="mb-ring"></i>
          <span>{{ frame.chosen === null ? "inspected: not in this sample" : "inspected" }}</span>
        </li>
        <li class="mb-hint">Click anyone to ask why.</li>
      </ul>
    </div>
  </section>
</template>

<script>
module.exports = {
  data: () => ({ pointed: "" }),
  computed: {
    // A new scene and its first frame can arrive one after the other.
    shown() {
      return this.scene.places.length === this.frame.states.length ? this.scene.places : [];
    },
    // One path for all who look alike, which is much quicker than an element for each.
    groups() {
      const { states, sizes, guarded, legend } = this.frame, groups = {};
      this.shown.forEach(([x, y], k) => {
        const r = this.scene.radius * sizes[k], side = 1.6 * r, key = [states[k], guarded[k]];
        groups[key] = groups[key] ||
          { d: "", fill: legend[states[k]].color, stroke: guarded[k] ? "#111" : "none" };
        groups[key].d += guarded[k]
          ? `M${x - side / 2} ${y - side / 2}h${side}v${side}h${-side}z`
          : `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
      });
      return Object.values(groups);
    },
  },
  methods: {
    nearest(event) {
      const toPicture = event.currentTarget.getScreenCTM().inverse();
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(toPicture);
      const distances = this.shown.map(([x, y]) => Math.hypot(x - at.x, y - at.y));
      const least = Math.min(...distances);
      return least < 3 * this.scene.radius ? distances.indexOf(least) : null;
    },
    pick(event) {
      const k = this.nearest(event);
      if (k !== null) this.choose(this.scene.agents[k]);
    },
    point(event) {
      this.pointed = this.scene.labels[this.nearest(event)] || "";
    },
  },
};
</script>
