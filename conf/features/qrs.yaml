defaults: [qt, _self_]

subset: qrs
