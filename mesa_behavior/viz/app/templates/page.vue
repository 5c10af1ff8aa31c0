<template>
  <div class="mb-page" :aria-busy="String(busy)">
    <nav>
      <strong>mesa-behavior</strong>
      <a v-for="page in heading.pages" :key="page.path" :href="addressOf(page)"
         :aria-current="page.label === heading.title ? 'page' : null"
         @click.exact.prevent="open(page)">{{ page.label }}</a>
      <h1 v-if="!heading.pages.length">{{ heading.title }}</h1>
    </nav>

    <aside aria-label="Settings">
      <fieldset v-for="section in state.sections" :key="section.title">
        <legend v-if="section.title">{{ section.title }}</legend>
        <div v-for="c in section.controls" :key="c.key" class="mb-control" :class="classesOf(c)">
          <label :for="'mb-' + c.key">{{ c.label }}</label>
          <em><component v-for="([tag, run], k) in c.symbol" :is="tag" :key="k">{{ run }}</component></em>
          <select v-if="c.kind === 'choice'" :id="'mb-' + c.key" :value="text(c.key, c.text)"
                  @change="commit(c.key, $event.target.value)">
            <option v-for="[word, caption] in c.choices" :key="word" :value="word">{{ caption }}</option>
          </select>
          <input v-else-if="c.kind === 'flag'" :id="'mb-' + c.key" type="checkbox"
                 :checked="text(c.key, c.text) === 'true'"
                 @change="commit(c.key, String($event.target.checked))" />
          <input v-else :id="'mb-' + c.key" type="text" :value="text(c.key, c.text)"
                 :placeholder="c.blank" v-on="typing(c.key)" />
          <input v-if="c.slider" type="range" :aria-label="c.label + ' slider'" :min="c.slider[0]"
                 :max="c.slider[1]" :step="c.slider[2]" :value="text(c.key, c.text)"
                 @input="draft(c.key, $event.target.value)"
                 @change="commit(c.key, $event.target.value)" />
          <small><component v-for="([tag, run], k) in c.meaning" :is="tag" :key="k">{{ run }}</component></small>
          <template v-for="file in state.uploads[c.key] ? [state.uploads[c.key]] : []">
            <label class="mb-upload">
              <input type="file" :aria-label="file.label" @change="upload(c.key, $event.target)" />
              <span>{{ file.name ? "Uploaded: " + file.name : file.label + "…" }}</span>
            </label>
            <p v-if="file.report" class="mb-report">Read: {{ file.report }}.</p>
          </template>
        </div>
      </fieldset>
    </aside>

    <main>
      <p class="mb-description">{{ heading.description }} <cite>{{ heading.paper }}</cite></p>
      <div class="mb-toolbar">
        <template v-if="heading.kind === 'fit'">
          <button class="mb-play" :disabled="!state.ready" @click="send('start')">Fit</button>
          <button :disabled="!state.working" @click="send('cancel')">Cancel</button>
        </template>
        <template v-else>
          <button class="mb-play" :disabled="!state.ready" @click="toggle">
            {{ playing ? "Pause" : "Play" }}
          </button>
          <button :disabled="!state.ready || playing" @click="send('advance')">Step</button>
          <button @click="playing = false; send('reset')">Reset</button>
          <label>
            Steps per frame
            <input type="text" class="mb-pace" :value="text('pace', state.pace)" v-on="typing('pace')" />
          </label>
        </template>
        <label>
          Seed
          <input type="text" class="mb-seed" :value="text('seed', state.seed)" v-on="typing('seed')" />
        </label>
        <button @click="send('reseed')">New seed</button>
        <span class="mb-gap"></span>
        <template v-if="heading.kind === 'composer'">
          <button :disabled="!state.ready" @click="send('keep')">Keep run</button>
          <button :disabled="!state.ready" @click="send('forget')">Clear kept</button>
        </template>
        <button v-for="file in state.downloads" :key="file.kind" :disabled="!file.ready"
                :title="file.hint" @click="send('download', file.kind)">↓ {{ file.label }}</button>
      </div>
      <p class="mb-status">
        <progress v-if="state.working" aria-label="Progress" :value="state.progress"></progress>
        <b>{{ state.status }}</b>
        <span v-if="slow || (busy && !state.ready)">
          Working… The first run of a model compiles its kernels, which takes some seconds.
        </span>
        <span v-for="caveat in state.caveats" class="mb-caveat">{{ caveat }}</span>
      </p>
      <div v-if="problem || warnings.length" class="mb-messages">
        <p v-if="problem" role="alert" class="mb-problem">{{ problem }}</p>
        <div v-if="warnings.length" role="log" aria-label="Warnings" class="mb-warnings">
          <button @click="hidden = state.warnings">Hide</button>
          <ul><li v-for="warning in warnings">{{ warning }}</li></ul>
        </div>
      </div>
      <div class="mb-grid">
        <jupyter-widget v-for="panel in panels" :key="panel" :widget="panel"></jupyter-widget>
      </div>
    </main>
  </div>
</template>

<script>
const FRAME_MS = 150; // at least, so that a fast machine does not rush through the run
const POLL_MS = 500;
const PATIENCE_MS = 1500;

// Each page's latest settings in this tab, so that the bar leads back to them after a reload too.
function remembered(title, link) {
  try {
    if (link !== undefined) sessionStorage.setItem("mesa-behavior " + title, link);
    return sessionStorage.getItem("mesa-behavior " + title);
  } catch (error) {
    return null; // the browser forbids storage
  }
}

module.exports = {
  // Each request has a ticket, which comes back as `answered`. A draft is text that the server
  // has not answered yet, and which a redraw must not overwrite.
  data: () => ({
    asked: 0, playing: false, slow: false, drafts: {}, refusal: "", hidden: [], lastFrame: 0,
  }),
  computed: {
    busy() {
      return this.answered < this.asked || this.state.behind;
    },
    warnings() {
      return this.state.warnings.filter((warning) => !this.hidden.includes(warning));
    },
    problem() {
      return this.refusal || this.state.problem;
    },
  },
  mounted() {
    this.asked = this.answered;
    this.follow();
    this.schedule();
  },
  destroyed() {
    this.gone = true;
  },
  watch: {
    answered(ticket) {
      for (const [key, draft] of Object.entries(this.drafts)) {
        if (draft.ticket <= ticket) this.$delete(this.drafts, key);
      }
      if (!this.busy) this.slow = false;
      this.schedule();
    },
    "state.behind": "follow",
    "state.link": "follow",
    "state.halts"() {
      this.playing = false;
    },
    async "state.problem"() {
      await this.$nextTick();
      const wanted = this.$el.querySelector(".mb-wanted");
      if (wanted) wanted.scrollIntoView({ block: "nearest" });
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
      if (action !== "advance") this.refusal = "";
      if (!["advance", "download"].includes(action)) this.hidden = [];
      this.act({ ticket, action, key, text }, buffers);
      setTimeout(() => { if (this.answered < ticket) this.slow = true; }, PATIENCE_MS);
      return ticket;
    },
    // The address has settings that the page has not: on arrival, or after Back or Forward.
    follow() {
      if (!this.state.behind) return remembered(this.heading.title, this.state.link);
      this.playing = false;
      this.send("follow");
    },
    addressOf(page) {
      const link = page.label === this.heading.title ? this.state.link : remembered(page.label);
      return link ? `${page.path}?${link}` : page.path;
    },
    open(page) {
      this.playing = false;
      this.send("open", this.addressOf(page));
    },
    classesOf({ key, kind }) {
      const { refused, asked, suggested } = this.state;
      return ["mb-" + kind,
              { "mb-wanted": refused === key || asked.includes(key),
                "mb-suggested": suggested.includes(key) }];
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
    // Not `change`, which is silent when someone answers an error by typing the old value again.
    typing(key) {
      const finish = () => {
        const draft = this.drafts[key];
        if (draft && draft.ticket === Infinity) this.commit(key, draft.text);
      };
      return {
        input: (event) => this.draft(key, event.target.value),
        keydown: (event) => event.key === "Enter" && finish(),
        blur: finish,
      };
    },
    toggle() {
      this.playing = !this.playing;
      this.schedule();
    },
    schedule() {
      clearTimeout(this.timer);
      this.timer = setTimeout(() => {
        if (this.gone || this.busy || !(this.playing || this.state.working)) return;
        this.lastFrame = Date.now();
        this.send("advance");
      }, Math.max(20, this.lastFrame + (this.playing ? FRAME_MS : POLL_MS) - Date.now()));
    },
    async upload(key, input) {
      const file = input.files[0];
      if (!file) return;
      if (file.size > this.state.most_bytes) {
        this.playing = false;
        this.refusal = `A page takes files of up to ${this.state.most_bytes / 1e6} MB; ` +
          "for a larger one, use the command line.";
      } else {
        this.send("upload", key, file.name, [await file.arrayBuffer()]);
      }
      input.value = ""; // so that the same file can be chosen again, once mended
    },
  },
};
</script>
