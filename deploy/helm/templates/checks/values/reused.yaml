{{- /*
"helm upgrade --reuse-values" replaces this chart's defaults with those of the chart that is installed.
Helm renders the deepest folder first, so this speaks before a template trips over a missing value.
*/ -}}
{{- if not (hasKey .Values.diameter "grantsWithoutDebit") -}}
{{- fail "--reuse-values keeps the defaults of an older chart, and they are not safe. Use --reset-then-reuse-values." -}}
{{- end -}}
