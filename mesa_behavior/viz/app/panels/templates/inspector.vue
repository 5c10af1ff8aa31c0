<template>
  <section aria-label="Inspector" class="mb-inspector">
    <header>
      <h2>Agent <q>{{ agent.label }}</q></h2>
      <span :title="agent.attributes">{{ agent.attributes }}</span>
      <form @submit.prevent="find(typed)">
        <input v-model="typed" aria-label="Agent label" placeholder="Label" />
        <button type="submit">Find</button>
        <button type="button" :disabled="!agent.infectable" @click="infect(agent.index)">
          Infect
        </button>
      </form>
    </header>
    <p v-if="problem" role="alert" class="mb-refusal">{{ problem }}</p>
    <p class="mb-health">
      <i :style="{background: agent.color}"></i>
      <b><component v-for="([tag, run], k) in agent.health" :is="tag" :key="k">{{ run }}</component></b>
      · {{ agent.history }}
      <button v-if="agent.source" class="mb-chip" @click="choose(agent.source.index)">
        <i :style="{background: agent.source.color}"></i>{{ agent.source.label }}
      </button>
    </p>
    <p class="mb-neighbors">
      <span>{{ agent.neighborhood }}</span>
      <span v-if="agent.tally.length">
        (<component v-for="([tag, run], k) in agent.tally" :is="tag" :key="k">{{ run }}</component>)
      </span>
      <button v-for="other in agent.neighbors" :key="other.index" class="mb-chip"
              :title="other.state" @click="choose(other.index)">
        <i :style="{background: other.color}"></i>{{ other.label }}
      </button>
      <span v-if="agent.more">and {{ agent.more }} more</span>
    </p>
    <div class="mb-reasons">
      <table aria-label="What it saw">
        <tr v-for="[label, value] in agent.facts">
          <th>{{ label }} <em>{{ agent.symbols[label] }}</em></th><td>{{ value }}</td>
        </tr>
      </table>
      <table v-if="agent.options.length" aria-label="Its options">
        <tr>
          <th>{{ agent.hypothetical ? "If it were at risk:" : "" }}</th>
          <td v-for="option in agent.options" :class="{'mb-taken': option.chosen}">
            <b>{{ option.chosen ? "✓ " : "" }}{{ option.name }}</b>
          </td>
        </tr>
        <tr v-for="term in agent.terms" :class="'mb-' + term.role">
          <th>{{ term.label }} <em>{{ agent.symbols[term.label] }}</em></th>
          <td v-for="(option, k) in agent.options" :class="{'mb-taken': option.chosen}">
            {{ term.cells[k] }}
          </td>
        </tr>
      </table>
    </div>
  </section>
</template>

<script>
module.exports = { data: () => ({ typed: "" }) };
</script>
