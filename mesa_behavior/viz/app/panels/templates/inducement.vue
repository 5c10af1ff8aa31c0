<template>
  <div class="mb-inducement">
    <p class="mb-hint">The smallest changes that make the epidemic settle within your targets:</p>
    <label v-for="[name, label, text] in targets" :key="name">
      {{ label }}
      <input :value="name in typed ? typed[name] : text"
             @input="$set(typed, name, $event.target.value)"
             @change="aim([name, $event.target.value])" />
    </label>
    <p role="status">{{ verdict }}</p>
    <table>
      <tr v-for="change in changes"><th>{{ change[0] }}</th><td>{{ change[1] }}</td></tr>
    </table>
    <button v-if="changes.length" @click="adopt(null)">Apply changes</button>
  </div>
</template>

<script>
module.exports = { data: () => ({ typed: {} }) };
</script>
