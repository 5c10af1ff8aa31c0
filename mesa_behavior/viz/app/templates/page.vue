<template>
  <div class="mb-page" :aria-busy="String(busy)">
    <nav>
      <strong>mesa-behavior</strong>
      <a v-for="page in heading.pages" :key="page.path" :href="page.path"
         :aria-current="page.label === heading.title ? 'page' : null"
         @click.exact.prevent="send('open', page.path)">{{ page.label }}</a>
      <h1 v-if="!heading.pages.length">{{ heading.title }}</h1>
    </nav>

    <aside aria-label="Settings">
      <fieldset v-for="section in state.sections" :key="section.title">
        <legend v-if="section.title">{{ section.title }}</legend>
        <div v-for="c in section.controls" :key="c.key" class="mb-control" :class="'mb-' + c.kind">
          <label :for="'mb-' + c.key">{{ c.label }}</label>
          <em>{{ c.symbol }}</em>
          <select v-if="c.kind === 'choice'" :id="'mb-' + c.key" :value="text(c.key, c.text)"
                  @change="commit(c.key, $event.target.value)">
            <option v-for="[word, caption] in c.choices" :value="word">{{ caption }}</option>
          </select>
          <input v-else-if="c.kind === 'flag'" :id="'mb-' + c.key" type="checkbox"
                 :checked="text(c.key, c.text) === 'true'"
                 @change="commit(c.key, String($event.target.checked))" />
          <input v-else :id="'mb-' + c.key" type="text" :value="text(c.key, c.text)"
                 placeholder="default" @input="draft(c.key, $event.target.value)"
                 @change="commit(c.key, $event.target.value)" />
          <input v-if="c.slider" type="range" :aria-label="c.label + ' slider'" :min="c.slider[0]"
                 :max="c.slider[1]" :step="c.slider[2]" :value="text(c.key, c.text)"
                 @input="draft(c.key, $event.target.value)"
                 @change="commit(c.key, $event.target.value)" />
          <small v-if="c.meaning">{{ c.meaning }}</small>
          <label v-if="heading.composing && c.key === 'contacts'" class="mb-upload">
            <input type="file" aria-label="Upload contacts" @change="upload($event.target)" />
            <span>{{ state.upload ? "Uploaded: " + state.upload : "Upload a file of contacts…" }}</span>
          </label>
        </div>
      </fieldset>
    </aside>

    <main>
      <p class="mb-description">{{ heading.description }}</p>
      <div class="mb-toolbar">
        <button class="mb-play" :disabled="!state.ready" @click="toggle">
          {{ playing ? "Pause" : "Play" }}
        </button>
        <button :disabled="!state.ready || playing" @click="send('advance')">Step</button>
        <button @click="playing = false; send('reset')">Reset</button>
        <label v-for="[key, label] in [['pace', 'Steps per frame'], ['seed', 'Seed']]" :key="key">
          {{ label }}
          <input type="text" :class="'mb-' + key" :value="text(key, state[key])"
                 @input="draft(key, $event.target.value)"
                 @change="commit(key, $event.target.value)" />
        </label>
        <button @click="send('reseed')">New seed</button>
        <span class="mb-gap"></span>
        <template v-if="heading.composing">
          <button :disabled="!state.ready" @click="send('keep')">Keep run</button>
          <button :disabled="!state.ready" @click="send('forget')">Clear kept</button>
        </template>
        <button :disabled="!state.ready" @click="send('download', 'csv')">↓ Curves (CSV)</button>
        <button :disabled="!state.repeatable" @click="send('download', 'toml')"
                :title="state.repeatable ? 'mesa-behavior run repeats it'
                                         : 'A scenario can name only the built-in classes'">
          ↓ Scenario (TOML)
        </button>
      </div>
      <p class="mb-status">
        <b>{{ state.status }}</b>
        <span v-if="slow || (busy && !state.ready)">
          Working… The first run of a model compiles its kernels, which takes some seconds.
        </span>
        <span v-for="caveat in state.caveats" class="mb-caveat">{{ caveat }}</span>
      </p>
      <p v-if="refusal || state.problem" role="alert" class="mb-problem">
        {{ refusal || state.problem }}
      </p>
      <div class="mb-grid">
        <jupyter-widget v-for="panel in panels" :key="panel" :widget="panel"></jupyter-widget>
      </div>
    </main>
  </div>
</template>

<script>
const FRAME_MS = 150; // at least, so that a fast machine does not rush through the run
const PATIENCE_MS = 1500;

module.exports = {
  // Each request has a ticket, which comes back as `answered`. A draft is text that the server
  // has not answered yet, and which a redraw must not overwrite.
  data: () => ({ asked: 0, playing: false, slow: false, drafts: {}, refusal: "", lastFrame: 0 }),
  computed: {
    busy() {
      return this.answered < Math.max(this.asked, 1);
    },
  },
  mounted() {
    this.asked = this.answered;
    if (!this.state.ready) this.send("reset");
  },
  destroyed() {
    this.playing = false;
  },
  watch: {
    answered(ticket) {
      for (const [key, draft] of Object.entries(this.drafts)) {
        if (draft.ticket <= ticket) this.$delete(this.drafts, key);
      }
      if (!this.busy) this.slow = false;
      this.schedule();
    },
    "state.halts"() {
      this.playing = false;
    },
    download(file) {
      if (!file) return;
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([file.text], { type: "application/octet-stream" }));
      link.download = file.name;
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
  methods: {
    send(action, key, text, buffers) {
      const ticket = ++this.asked;
      this.refusal = "";
      this.act({ ticket, action, key, text }, buffers);
      setTimeout(() => { if (this.answered < ticket) this.slow = true; }, PATIENCE_MS);
      return ticket;
    },
    text(key, settled) {
      return key in this.drafts ? this.drafts[key].text : settled;
    },
    draft(key, text, ticket = Infinity) {
      this.$set(this.drafts, key, { text, ticket });
    },
    commit(key, text) {
      this.draft(key, text, this.send("set", key, text));
    },
    toggle() {
      this.playing = !this.playing;
      this.schedule();
    },
    schedule() {
      setTimeout(() => {
        if (!this.playing || this.busy) return;
        this.lastFrame = Date.now();
        this.send("advance");
      }, Math.max(20, this.lastFrame + FRAME_MS - Date.now()));
    },
    async upload(input) {
      const file = input.files[0];
      if (!file) return;
      if (file.size > this.state.most_bytes) {
        this.playing = false;
        this.refusal = `A page takes files of up to ${this.state.most_bytes / 1e6} MB; ` +
          "for a larger one, use mesa-behavior run.";
      } else {
        this.send("upload", file.name, null, [await file.arrayBuffer()]);
      }
      input.value = ""; // so that the same file can be chosen again, once mended
    },
  },
};
</script>
