$schema: "https://json-schema.org/draft/2020-12/schema"
description: The workflow's config. docs/configuration.md explains each key.
type: object
additionalProperties: false
required: [seed, solver, timeout, chunk_seconds, trials, notebooks, experiments]
properties:
  scale: {type: string, pattern: '^[\w-]+$'}
  seed: {type: integer, minimum: 0}
  solver: {type: string}
  timeout: {type: number, exclusiveMinimum: 0}
  chunk_seconds: {type: number, exclusiveMinimum: 0}
  trials: {$ref: "#/$defs/trials"}
  only: {type: [string, array, "null"], items: {type: string}}
  notebooks: {type: boolean}
  reuse: {type: boolean}
  publish: {type: boolean}
  samples: {type: [string, "null"]}
  public_data: {type: [string, "null"]}
  survey: {type: boolean}
  measurements:
    type: [object, "null"]
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      required: [file, kind]
      properties:
        file: {type: string}
        kind: {enum: [power, magnitude, decibels, autocorrelation, waveform]}
        variable: {type: string}
        axis: {enum: [frequency, wavelength]}
        band: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
        unit: {type: string}
        expected: {type: number}
        frames:
          type: [object, "null"]
          additionalProperties: false
          required: [shape, dtype]
          properties:
            shape: {type: array, items: {type: integer, minimum: 2}, minItems: 2, maxItems: 2}
            dtype: {type: string, pattern: '^[<>]?([ui][124]|f[48])$'}
        converted:
          type: [object, "null"]
          additionalProperties: false
          required: [file]
          properties: {file: {type: string}, unit: {type: string}, expected: {type: number}}
  structures:
    type: [object, "null"]
    propertyNames: {pattern: '^[\w-]+$'}
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      anyOf: [{required: [file]}, {required: [atoms]}]
      properties:
        file: {type: string}
        model: {type: string}
        flags: {type: string}
        peers: {type: object, additionalProperties: {type: [number, "null"]}}
        atoms: {type: integer, minimum: 3}
        space_group: {type: string}
  experiments:
    type: object
    minProperties: 1
    propertyNames: {pattern: '^[\w-]+$'}
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      properties:
        section: {type: string}
        uses: {type: string}
        trials: {$ref: "#/$defs/trials"}
        success: {enum: [error, support, rank-one]}
        tolerance: {type: number, exclusiveMinimum: 0}
        signal:
          type: [object, "null"]
          additionalProperties: false
          if: {type: object, required: [file]}
          then: {maxProperties: 1}
          else: {required: [function]}
          properties:
            function: {type: string, pattern: '.:\w'}
            options: {type: object}
            file: {type: string}
        grid: {$ref: "#/$defs/grid"}
        curves:
          type: object
          propertyNames: {type: string}
          additionalProperties: {$ref: "#/$defs/curve"}
        figure: {$ref: "#/$defs/figure"}

$defs:
  trials: {type: integer, minimum: 1}
  curve:
    type: [object, "null"]
    additionalProperties: false
    if: {type: object, required: [command]}
    then: {not: {required: [method]}}
    else: {required: [method]}
    properties:
      method: {type: string}
      command: {type: string}
      options: {type: object}
      takes: {enum: [lags, power]}
      sweep: {type: [object, "null"], additionalProperties: {type: array, minItems: 1, uniqueItems: true}}
      time_limit: {type: [number, "null"], exclusiveMinimum: 0}
      told: {type: array, items: {enum: ["n", sparsity, noise, eta, c, support, signal, count, values]}}
      trials: {$ref: "#/$defs/trials"}
      grid: {$ref: "#/$defs/grid"}
  grid:
    type: [array, "null"]
    minItems: 1
    items:
      type: object
      additionalProperties: false
      required: ["n", k]
      properties:
        "n": {$ref: "#/$defs/positive"}
        k: {$ref: "#/$defs/count"}
        m: {$ref: "#/$defs/positive"}
        support_model: {$ref: "#/$defs/support_model"}
        values: {$ref: "#/$defs/values"}
        snr: {type: [number, "null", array], minItems: 1, items: {type: [number, "null"]}}
        noise_on: {anyOf: [&noises {enum: [lags, power]}, {type: array, minItems: 1, items: *noises}]}
        eta: {type: [number, array], minimum: 0, minItems: 1, items: {type: number, minimum: 0}}
        deleted: {$ref: "#/$defs/count"}
        inserted: {$ref: "#/$defs/count"}
        deletion: {$ref: "#/$defs/deletion"}
        insertion: {anyOf: [&insertions {enum: [fixed, bernoulli]}, {type: array, minItems: 1, items: *insertions}]}
        width: {$ref: "#/$defs/positive"}
        scene: {$ref: "#/$defs/scene"}
        hazard: {$ref: "#/$defs/hazard"}
        dimensions: {enum: [1, 2, 3]}
        extent: {$ref: "#/$defs/positive"}
        photons: {$ref: "#/$defs/level"}
        deviation: {$ref: "#/$defs/level"}
        grade: {$ref: "#/$defs/grade"}
        file: {type: string}
        max_trials: {$ref: "#/$defs/trials"}
  # Each of these is one value or a list of them.
  positive: {type: [integer, array], minimum: 1, minItems: 1, items: {type: integer, minimum: 1}}
  count: {type: [integer, array], minimum: 0, minItems: 1, items: {type: integer, minimum: 0}}
  support_model:
    if: {type: array}
    then: {minItems: 1, items: &models {enum: [uniform, bernoulli, all-aperiodic, all-periodic]}}
    else: *models
  values:
    if: {type: array}
    then: {minItems: 1, items: &values {enum: [normal, complex, positive, uniform, ones, signs, bounded, alike]}}
    else: *values
  deletion:
    if: {type: array}
    then: {minItems: 1, items: &deletions {enum: [total, each]}}
    else: *deletions
  level: {type: [number, array], minimum: 0, minItems: 1, items: {type: number, minimum: 0}}
  scene:
    if: {type: array}
    then: {minItems: 1, items: &scenes {enum: [grid, instrument, samples, crystal, line, loop]}}
    else: *scenes
  hazard:
    if: {type: array}
    then:
      minItems: 1
      items: &hazards
        enum: [blurred, product, off-grid, order, photons, clipped, heavy-noise, few-lags, dense, near-periodic, symmetric]
    else: *hazards
  grade:
    if: {type: array}
    then: {minItems: 1, items: &grades {enum: [E, M, H]}}
    else: *grades
  measure: {enum: [rate, error, mse, lifted_error, frobenius_error, seconds, mean_seconds, iterations]}
  # A grid key or a swept option, which only the whole experiment can tell.
  axis: {type: string}
  figure:
    type: object
    additionalProperties: false
    properties:
      kind: {enum: [curves, half-point, map, time, image, crystals, verdicts]}
      title: {type: string}
      caption: {type: string}
      x: {$ref: "#/$defs/axis"}
      against: {$ref: "#/$defs/axis"}
      "y": {anyOf: [{$ref: "#/$defs/measure"}, {type: array, items: {$ref: "#/$defs/measure"}}]}
      y_label: {type: string}
      hue: {$ref: "#/$defs/axis"}
      style: {$ref: "#/$defs/axis"}
      panels: {anyOf: [{$ref: "#/$defs/axis"}, {type: array, items: {$ref: "#/$defs/axis"}}]}
      intervals: {enum: [bands, bars]}
      where: {type: object}
      published: {type: object, additionalProperties: {type: array}}
      log_x: {type: boolean}
      names: {type: object, additionalProperties: {type: string}}
      slopes: {type: object, additionalProperties: {type: number}}
      marks:
        type: array
        items:
          type: object
          additionalProperties: false
          required: [x, label]
          properties: {x: {type: number}, "y": {type: number}, label: {type: string}, like: {}}
