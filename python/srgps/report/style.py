"""The report's style sheet."""

STYLE = """
:root { color-scheme: light dark; --page: #f3f5f8; --card: #fff; --ink: #18222e; --soft: #586675;
  --rule: #e1e6ec; --main: #1f63b8; --error: #7b4fb3; --fixed: #16805a; --partial: #2496ad; --float: #bf7400;
  --alert: #c92f3a; --none: #8793a1; }
@media screen and (prefers-color-scheme: dark) {
  :root { --page: #10151b; --card: #1a212a; --ink: #e5ebf2; --soft: #9ba9b8; --rule: #2d3743; --main: #66a7f5;
    --error: #b895e6; --fixed: #41bf8f; --partial: #4fc2d9; --float: #eba83d; --alert: #f4707a; } }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 1090px; padding: 28px 20px; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif;
  overflow-wrap: anywhere; }
h1 { margin: 2px 0 0; font-size: 25px; line-height: 1.25; }
h2 { margin: 0 0 4px; font-size: 18px; }
p { margin: 4px 0 10px; }
header p, .about, footer, th, .tiles span { color: var(--soft); }
nav { margin: 0 0 14px; display: flex; flex-wrap: wrap; gap: 2px 16px; font-size: 14px; }
a { color: var(--main); text-decoration: none; }
code { font-size: 13.5px; background: var(--page); padding: 1px 4px; border-radius: 4px;
  white-space: nowrap; }
section { margin: 0 0 16px; padding: 18px 24px; background: var(--card); border: 1px solid var(--rule);
  border-radius: 10px; overflow-x: auto; }
section > svg, section > table { min-width: 720px; }
#verdict { border-left: 6px solid var(--tone); }
#verdict > p:first-child { font-size: 20px; font-weight: 600; line-height: 1.35; }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(140px, 1fr)); gap: 12px;
  margin: 14px 0; }
.tiles b { display: block; font-size: 24px; line-height: 1.2; color: var(--tone); }
.tiles div { --tone: var(--ink); }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(340px, 100%), 1fr)); gap: 8px 32px;
  align-items: start; }
.pair svg { max-width: 500px; }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(180px, 1fr)); gap: 4px 8px; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 16px 5px 0; text-align: left; vertical-align: top;
  border-bottom: 1px solid var(--rule); }
th, td:not(:last-child) { white-space: nowrap; }
th { font-weight: 500; }
summary { cursor: pointer; color: var(--main); margin: 6px 0; }
footer { font-size: 13px; }
svg { display: block; width: 100%; font-size: 12px; break-inside: avoid; }
text, tspan { fill: var(--tone); }
svg, .ink { --tone: var(--ink); }
.title { font-size: 13px; font-weight: 600; }
.tick { --tone: var(--soft); }
.small { font-size: 10.5px; }
.halo { paint-order: stroke; stroke: var(--card); stroke-width: 3px; stroke-linejoin: round; }
.grid { fill: none; stroke: var(--rule); }
.line, .area, .dots { stroke: var(--tone); stroke-width: 1.3; stroke-linecap: round; stroke-linejoin: round; }
.line { fill: none; }
.area, .box { fill: var(--tone); }
.area { fill-opacity: .55; }
.area.error { stroke-width: .8; opacity: .8; }
.dots { stroke-width: 2.6; }
.dots.big { stroke-width: 6; }
.line.limit, .dashed { stroke-dasharray: 6 5; }
.area.band { --tone: var(--none); fill-opacity: .2; stroke: none; }
.faint { opacity: .55; }
.ring { --tone: var(--rule); }
.note { white-space: pre-wrap; }
.system4 { --tone: var(--partial); }
.main, .system0, .tiles .main { --tone: var(--main); }
.error, .system2 { --tone: var(--error); }
.fixed, .system1, .tiles .fixed { --tone: var(--fixed); }
.partial { --tone: var(--partial); }
.float, .system3, .tiles .float { --tone: var(--float); }
.alert, .limit, .tiles .alert { --tone: var(--alert); }
.none, .rim { --tone: var(--none); }
.zone-bad { fill: var(--alert); opacity: .11; }
.zone-off { fill: var(--float); opacity: .13; }
.box[class*="shade"] { --tone: var(--main); }
.shade1 { opacity: .35; } .shade2 { opacity: .5; } .shade3 { opacity: .66; } .shade4 { opacity: .83; }
"""
