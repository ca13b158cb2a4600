// Shows one floor, and reports what the pointer does, in metres. Zooming, panning and dragging need no server.
const REACH = 9; // pixels within which a click means a point or a lane, or keeps a lane straight
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export default {
  template: `
    <svg tabindex="0" role="application" aria-label="The floor" :class="'tool-' + tool"
         @pointerdown="press" @pointermove="move" @pointerup="release" @pointerleave="pointer = null"
         @wheel.prevent="wheel" @keydown="key" @contextmenu.prevent="$emit('escaped')">
      <g :transform="'translate(' + left + ' ' + top + ')'">
        <image v-if="backdrop" :href="backdrop.url" :x="backdrop.x * scale" :y="-(backdrop.y + backdrop.height) * scale"
               preserveAspectRatio="none"
               :width="backdrop.width * scale" :height="backdrop.height * scale" />
        <path v-else class="grid" :d="grid" />
        <path v-for="(d, kind) in paths" :key="kind" :class="kind" :d="d" />
        <text v-for="label in labels" :x="label.x" :y="label.y" :class="label.kind">{{ label.text }}</text>
        <path v-if="band" class="band" :d="band.d" />
        <text v-if="band && hasScale" :x="band.x + 12" :y="band.y + 22" class="length">{{ band.metres.toFixed(1) }} m</text>
      </g>
      <g v-if="hasScale" class="ruler" :transform="'translate(14 ' + (height - 14) + ')'">
        <path :d="'M0 -5V0H' + step * scale + 'V-5'" /><text x="4" y="-8">{{ step }} m</text>
      </g>
    </svg>`,
  // A point is [name, x, y, place, isParking, isLift], and a lane [number, start, end, way, hasDoor].
  props: ["points", "lanes", "backdrop", "level", "tool", "point", "lane"],
  data: () => ({ left: 0, top: 0, scale: 1, width: 0, height: 0, pointer: null, drag: null, dragged: null, mark: null }),
  mounted() {
    this.observer = new ResizeObserver(([{ contentRect }]) => {
      const isFirst = !this.width;
      [this.width, this.height] = [contentRect.width, contentRect.height];
      if (isFirst) this.fit();
    });
    this.observer.observe(this.$el);
  },
  unmounted() {
    this.observer.disconnect();
  },
  watch: {
    subject: "fit",
    tool() { this.mark = null; },
    points() { if (!this.drag) this.dragged = null; },
  },
  computed: {
    subject() { return [this.level, this.backdrop?.url, this.backdrop?.width].join(); },
    hasScale() { return !this.backdrop || this.backdrop.hasScale; },
    step() { return 10 ** Math.ceil(Math.log10(30 / this.scale)); },
    spots() {
      const spots = new Map(Vue.toRaw(this.points).map(([name, x, y]) => [name, { x, y }]));
      if (this.dragged) spots.set(this.dragged.name, this.dragged);
      return spots;
    },
    grid() {
      const gap = this.step * this.scale, [x0, y0] = [-this.left, -this.top];
      let d = "";
      for (let x = Math.ceil(x0 / gap) * gap; x < x0 + this.width; x += gap) d += `M${x} ${y0}v${this.height}`;
      for (let y = Math.ceil(y0 / gap) * gap; y < y0 + this.height; y += gap) d += `M${x0} ${y}h${this.width}`;
      return d;
    },
    // One path for each kind of thing, so that a large plan has few elements.
    paths() {
      const d = { chosen: "", double: "", median: "", single: "", arrows: "", doors: "", plain: "", places: "", parking: "" };
      for (const [number, start, end, way, hasDoor] of Vue.toRaw(this.lanes)) {
        const [a, b] = [this.pixels(this.spots.get(start)), this.pixels(this.spots.get(end))];
        const line = `M${a.x} ${a.y}L${b.x} ${b.y}`, length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
        const [u, v] = [(b.x - a.x) / length, (b.y - a.y) / length];
        const at = (share) => `M${a.x + u * length * share} ${a.y + v * length * share}`;
        for (const kind of way == "double" ? ["double", "median"] : ["single"]) d[kind] += line;
        if (way == "one-way" && length > 20) d.arrows += `${at(0.6)}l${-9 * u + 5 * v} ${-9 * v - 5 * u}l${-10 * v} ${10 * u}z`;
        if (hasDoor) d.doors += `${at(0.3)}m${9 * v} ${-9 * u}l${-18 * v} ${18 * u}`;
        if (number === this.lane) d.chosen += line;
      }
      for (const [name, , , place, isParking] of Vue.toRaw(this.points)) {
        const { x, y } = this.pixels(this.spots.get(name));
        if (place || isParking) d[place ? "places" : "parking"] += `M${x - 7} ${y - 7}h14v14h-14z`;
        else d.plain += `M${x} ${y}h0`;
        if (name === this.point) d.chosen += `M${x - 4} ${y - 4}h8v8h-8z`;
      }
      return d;
    },
    labels() {
      return Vue.toRaw(this.points).flatMap(([name, , , place, isParking, isLift]) => {
        const { x, y } = this.pixels(this.spots.get(name));
        const text = [place, isLift && "lift"].filter(Boolean).join(", ");
        return [text && { x, y: y - 14, text, kind: "name" }, isParking && { x, y: y + 4, text: "P", kind: "sign" }].filter(Boolean);
      });
    },
    takesTwoClicks() { return this.tool == "Scale" || this.tool == "Align"; },
    origin() { return this.takesTwoClicks ? this.mark : this.tool == "Draw" && this.spots.get(this.point); },
    band() {
      if (!this.origin || !this.pointer) return null;
      const end = this.target(this.pointer), [a, b] = [this.pixels(this.origin), this.pixels(end)];
      return { ...b, d: `M${a.x} ${a.y}L${b.x} ${b.y}`, metres: Math.hypot(end.x - this.origin.x, end.y - this.origin.y) };
    },
  },
  methods: {
    pixels({ x, y }) { return { x: x * this.scale, y: -y * this.scale }; },
    metres(event) {
      const box = this.$el.getBoundingClientRect();
      return { x: (event.clientX - box.left - this.left) / this.scale, y: (box.top + this.top - event.clientY) / this.scale };
    },
    fit() {
      const corners = [...this.spots.values()];
      const { x, y, width, height } = this.backdrop ?? {};
      if (this.backdrop) corners.push({ x, y }, { x: x + width, y: y + height });
      else if (corners.length < 2) corners.push({ x: 0, y: 0 }, { x: 100, y: 50 });
      const [xs, ys] = [corners.map((c) => c.x), corners.map((c) => c.y)];
      const [x0, x1, y0, y1] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
      const margin = this.backdrop ? 8 : 90;
      this.scale = Math.max(Math.min((this.width - margin) / (x1 - x0 || 10), (this.height - margin) / (y1 - y0 || 10)), 1e-4);
      this.left = (this.width - (x0 + x1) * this.scale) / 2;
      this.top = (this.height + (y0 + y1) * this.scale) / 2;
    },
    zoom(factor, x = this.width / 2, y = this.height / 2) {
      factor = Math.min(Math.max(this.scale * factor, 1e-4), 2000) / this.scale;
      [this.left, this.top] = [x + (this.left - x) * factor, y + (this.top - y) * factor];
      this.scale *= factor;
    },
    wheel(event) {
      const box = this.$el.getBoundingClientRect();
      this.zoom(1.0015 ** -event.deltaY, event.clientX - box.left, event.clientY - box.top);
    },
    // What a click here means: the nearest point, else the nearest spot on a lane, else a free one.
    target({ x, y }) {
      let reach = REACH / this.scale, found = null;
      if (this.takesTwoClicks) return { x, y };
      if (this.origin && Math.abs(x - this.origin.x) < reach) x = this.origin.x;
      else if (this.origin && Math.abs(y - this.origin.y) < reach) y = this.origin.y;
      const offer = (spot, point, lane) => {
        const gap = Math.hypot(spot.x - x, spot.y - y);
        if (gap < reach) [reach, found] = [gap, { x: spot.x, y: spot.y, point, lane }];
      };
      this.spots.forEach((spot, name) => offer(spot, name, null));
      for (const [number, start, end] of found ? [] : Vue.toRaw(this.lanes)) {
        const [a, b] = [this.spots.get(start), this.spots.get(end)], [u, v] = [b.x - a.x, b.y - a.y];
        const share = ((x - a.x) * u + (y - a.y) * v) / (u * u + v * v);
        if (share > 0 && share < 1) offer({ x: a.x + share * u, y: a.y + share * v }, null, number);
      }
      return found ?? { x, y, point: null, lane: null };
    },
    press(event) {
      if (event.button > 1) return;
      this.$el.setPointerCapture(event.pointerId);
      const name = event.button ? null : this.target(this.metres(event)).point;
      this.drag = { name, x: event.clientX, y: event.clientY, left: this.left, top: this.top, hasMoved: false };
    },
    move(event) {
      this.pointer = this.metres(event);
      if (!this.drag) return;
      const [dx, dy] = [event.clientX - this.drag.x, event.clientY - this.drag.y];
      if (!(this.drag.hasMoved ||= Math.hypot(dx, dy) > 4)) return;
      if (this.drag.name) this.dragged = { name: this.drag.name, ...this.pointer };
      else [this.left, this.top] = [this.drag.left + dx, this.drag.top + dy];
    },
    release(event) {
      const [drag, spot] = [this.drag, this.metres(event)];
      this.drag = null;
      if (!drag || event.button) return;
      if (drag.hasMoved) drag.name && this.$emit("moved", { ...this.dragged });
      else if (!this.takesTwoClicks) this.$emit("picked", this.target(spot));
      else if (!this.mark) this.mark = this.backdrop && spot;
      else {
        this.$emit("spanned", { x: spot.x - this.mark.x, y: spot.y - this.mark.y });
        this.mark = null;
      }
    },
    key(event) {
      const arrow = ARROWS[event.key], spot = this.spots.get(this.point);
      if (event.key == "Escape") {
        this.mark = null;
        this.$emit("escaped");
      } else if (event.key == "Delete" || event.key == "Backspace") this.$emit("erased");
      else if (arrow && spot) this.$emit("moved", { name: this.point, x: spot.x + arrow[0] / 10, y: spot.y + arrow[1] / 10 });
      else if (arrow) [this.left, this.top] = [this.left - 40 * arrow[0], this.top + 40 * arrow[1]];
    },
  },
};
