<template>
  <section aria-label="Population">
    <header><h2>Population</h2><span>{{ scene.caption }}</span></header>
    <div class="mb-population">
      <svg viewBox="0 0 380 286" role="img" :aria-label="scene.caption">
        <path :d="scene.edges" fill="none" stroke="#56636f" stroke-width="0.6"
              :stroke-opacity="scene.edge_opacity" />
        <path :d="frame.chosen_edges" fill="none" stroke="#111" stroke-width="0.9" />
        <g v-for="(place, k) in shown" :key="k" :transform="'translate(' + place + ')'"
           class="mb-person" @mousedown="choose(scene.agents[k])">
          <title>{{ scene.labels[k] }}</title>
          <circle :r="scene.radius * 1.15" fill="transparent" />
          <rect :x="-half(k)" :y="-half(k)" :width="2 * half(k)" :height="2 * half(k)"
                :rx="frame.guarded[k] ? 0 : half(k)" :fill="frame.legend[frame.states[k]].color"
                :stroke="frame.guarded[k] ? '#111' : 'none'" stroke-width="0.9" />
        </g>
        <circle v-if="shown[frame.chosen]" class="mb-chosen" :r="scene.radius + 3"
                :cx="shown[frame.chosen][0]" :cy="shown[frame.chosen][1]" />
      </svg>
      <ul aria-label="Legend">
        <li v-for="state in frame.legend" :key="state.name">
          <i :style="{background: state.color}"></i><span>{{ state.name }}</span>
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
  computed: {
    // A new scene and its first frame can arrive one after the other.
    shown() {
      return this.scene.places.length === this.frame.states.length ? this.scene.places : [];
    },
  },
  methods: {
    half(k) {
      return this.scene.radius * this.frame.sizes[k] * (this.frame.guarded[k] ? 0.8 : 1);
    },
  },
};
</script>
