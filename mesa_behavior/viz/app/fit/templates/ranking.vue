<template>
  <section aria-label="Ranking">
    <header>
      <h2>Ranking</h2><span>Weight: the chance of each, if one of these is true</span>
    </header>
    <div class="mb-ranking">
      <table aria-label="Rules">
        <thead>
          <tr>
            <th>Rule</th><td>Weight</td>
            <td title="The log probability of the data under the rule; higher is better">Log evidence</td>
            <td title="The sum of the median's misses, as a share of the sum observed">Miss</td>
            <td title="The share ever infected by the last observation, as the fit implies">Infected</td>
          </tr>
        </thead>
        <tbody>
          <tr v-for="rule in table.rules">
            <th><i :style="{background: rule.color}"></i>{{ rule.name }}</th>
            <td v-for="cell in rule.cells">{{ cell }}</td>
          </tr>
        </tbody>
      </table>
      <table aria-label="Parameters">
        <thead>
          <tr><th>Fitted for {{ table.best }}</th><td>Median</td><td>90% interval</td></tr>
        </thead>
        <tbody>
          <tr v-for="[name, median, interval] in table.parameters">
            <th>{{ name }}</th><td>{{ median }}</td><td>{{ interval }}</td>
          </tr>
        </tbody>
      </table>
    </div>
  </section>
</template>
