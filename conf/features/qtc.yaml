defaults: [qt, _self_]

subset: qtc
alpha: candidate  # or pooled
