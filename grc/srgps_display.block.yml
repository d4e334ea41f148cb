id: srgps_display
label: SRGPS Display
category: '[SRGPS]/Sinks'
flags: [python, need_qt_gui]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: srgps_settings_0
    hide: part
-   id: title
    label: Title
    dtype: string
    hide: ${ 'none' if title else 'part' }
-   id: span_s
    label: Span (s)
    dtype: real
    default: '600'
    hide: part
-   id: stale_s
    label: Stale After (s)
    dtype: real
    default: '1.5'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.SOLUTION.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ span_s > 0 and stale_s > 0 }
-   ${ isinstance(settings, srgps.settings.Settings) }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.display
    make: |-
        <% win = 'self._%s_win' % id %>\
        srgps.blocks.display.Display(${settings}, ${title}, ${span_s}, ${stale_s})
        ${win} = self.${id}.widget
        ${gui_hint() % win}
    callbacks:
    -   set_limits(${settings})

documentation: |-
    A Qt panel with the fix state, the baseline, the levels with and without a faulty satellite, the base's age, VPL against VAL over time, and a sky plot.

    Input: SOLUTION records.

    Span: how much of the past the plot shows, in seconds of the data.
    Stale After: with no solution for this many seconds, the levels and the baseline are blanked. Set it a little above the interval between epochs. They are also blanked as soon as the stream ends.

file_format: 1
