# Written by `make schema`, from study/planning/config_model.py.
$defs:
  Block:
    additionalProperties: false
    description: A block of a grid, which stands for every combination of its 
      values.
    properties:
      deleted:
        anyOf:
        - {minimum: 0, type: integer}
        - items: {minimum: 0, type: integer}
          type: array
        - {type: 'null'}
        default: null
      deletion:
        anyOf:
        - enum: [total, each]
          type: string
        - items:
            enum: [total, each]
            type: string
          type: array
        - {type: 'null'}
        default: null
      deviation:
        anyOf:
        - {minimum: 0, type: number}
        - items: {minimum: 0, type: number}
          type: array
        - {type: 'null'}
        default: null
      dimensions:
        anyOf:
        - enum: [1, 2, 3]
          type: integer
        - {type: 'null'}
        default: null
      eta:
        anyOf:
        - {minimum: 0, type: number}
        - items: {minimum: 0, type: number}
          type: array
        - {type: 'null'}
        default: null
      extent:
        anyOf:
        - {minimum: 1, type: integer}
        - items: {minimum: 1, type: integer}
          type: array
        - {type: 'null'}
        default: null
      file:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      grade:
        anyOf:
        - enum: [E, M, H]
          type: string
        - items:
            enum: [E, M, H]
            type: string
          type: array
        - {type: 'null'}
        default: null
      hazard:
        anyOf:
        - enum: [blurred, product, off-grid, order, photons, clipped, 
              heavy-noise, few-lags, dense, near-periodic, symmetric]
          type: string
        - items:
            enum: [blurred, product, off-grid, order, photons, clipped, 
                heavy-noise, few-lags, dense, near-periodic, symmetric]
            type: string
          type: array
        - {type: 'null'}
        default: null
      inserted:
        anyOf:
        - {minimum: 0, type: integer}
        - items: {minimum: 0, type: integer}
          type: array
        - {type: 'null'}
        default: null
      insertion:
        anyOf:
        - enum: [fixed, bernoulli]
          type: string
        - items:
            enum: [fixed, bernoulli]
            type: string
          type: array
        - {type: 'null'}
        default: null
      k:
        anyOf:
        - {minimum: 0, type: integer}
        - items: {minimum: 0, type: integer}
          type: array
      m:
        anyOf:
        - {minimum: 1, type: integer}
        - items: {minimum: 1, type: integer}
          type: array
        - {type: 'null'}
        default: null
      max_trials:
        anyOf:
        - {minimum: 1, type: integer}
        - {type: 'null'}
        default: null
      n:
        anyOf:
        - {minimum: 1, type: integer}
        - items: {minimum: 1, type: integer}
          type: array
      noise_on:
        anyOf:
        - enum: [lags, power]
          type: string
        - items:
            enum: [lags, power]
            type: string
          type: array
        - {type: 'null'}
        default: null
      photons:
        anyOf:
        - {minimum: 0, type: number}
        - items: {minimum: 0, type: number}
          type: array
        - {type: 'null'}
        default: null
      scene:
        anyOf:
        - enum: [grid, instrument, samples, crystal, line, loop]
          type: string
        - items:
            enum: [grid, instrument, samples, crystal, line, loop]
            type: string
          type: array
        - {type: 'null'}
        default: null
      snr:
        anyOf:
        - {type: number}
        - items:
            anyOf:
            - {type: number}
            - {type: 'null'}
          type: array
        - {type: 'null'}
        default: null
      support_model:
        anyOf:
        - enum: [uniform, bernoulli, all-aperiodic, all-periodic]
          type: string
        - items:
            enum: [uniform, bernoulli, all-aperiodic, all-periodic]
            type: string
          type: array
        - {type: 'null'}
        default: null
      values:
        anyOf:
        - enum: [normal, complex, positive, uniform, ones, signs, bounded, alike]
          type: string
        - items:
            enum: [normal, complex, positive, uniform, ones, signs, bounded, 
                alike]
            type: string
          type: array
        - {type: 'null'}
        default: null
      width:
        anyOf:
        - {minimum: 1, type: integer}
        - items: {minimum: 1, type: integer}
          type: array
        - {type: 'null'}
        default: null
    required: [n, k]
    title: Block
    type: object
  Copy:
    additionalProperties: false
    description: A file of the public data, and the answer that is expected of 
      it.
    properties:
      expected:
        anyOf:
        - {type: number}
        - {type: 'null'}
        default: null
      file: {type: string}
      unit:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
    required: [file]
    title: Copy
    type: object
  Curve:
    additionalProperties: false
    description: A method or a command, with its options.
    properties:
      command:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      grid:
        anyOf:
        - items: {$ref: '#/$defs/Block'}
          minItems: 1
          type: array
        - {type: 'null'}
        default: null
      inputs:
        anyOf:
        - {type: string}
        - items: {type: string}
          type: array
        - {type: 'null'}
        default: null
      method:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      options:
        anyOf:
        - {additionalProperties: true, type: object}
        - {type: 'null'}
        default: null
      sweep:
        anyOf:
        - additionalProperties:
            items: {}
            minItems: 1
            type: array
          type: object
        - {type: 'null'}
        default: null
      takes:
        anyOf:
        - enum: [lags, power]
          type: string
        - {type: 'null'}
        default: null
      time_limit:
        anyOf:
        - {exclusiveMinimum: 0, type: number}
        - {type: 'null'}
        default: null
      told:
        anyOf:
        - items:
            enum: [n, sparsity, noise, eta, c, seed, support, signal, count, 
                values]
            type: string
          type: array
        - {type: 'null'}
        default: null
      trials:
        anyOf:
        - {minimum: 1, type: integer}
        - {type: 'null'}
        default: null
      tune:
        anyOf:
        - additionalProperties:
            items: {}
            minItems: 1
            type: array
          type: object
        - {type: 'null'}
        default: null
    title: Curve
    type: object
  Experiment:
    additionalProperties: false
    description: Curves that share a test of success, or a second figure that 
      `uses` those of another.
    properties:
      curves:
        anyOf:
        - additionalProperties:
            anyOf:
            - {$ref: '#/$defs/Curve'}
            - {type: 'null'}
          type: object
        - {type: 'null'}
        default: null
      figure:
        anyOf:
        - {$ref: '#/$defs/Figure'}
        - {type: 'null'}
        default: null
      grid:
        anyOf:
        - items: {$ref: '#/$defs/Block'}
          minItems: 1
          type: array
        - {type: 'null'}
        default: null
      section:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      signal:
        anyOf:
        - {$ref: '#/$defs/Signal'}
        - {type: 'null'}
        default: null
      success:
        anyOf:
        - enum: [error, support, rank-one]
          type: string
        - {type: 'null'}
        default: null
      tolerance:
        anyOf:
        - {exclusiveMinimum: 0, type: number}
        - {type: 'null'}
        default: null
      trials:
        anyOf:
        - {minimum: 1, type: integer}
        - {type: 'null'}
        default: null
      uses:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
    title: Experiment
    type: object
  Figure:
    additionalProperties: false
    description: How an experiment is drawn.
    properties:
      against:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      caption:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      hue:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      intervals:
        anyOf:
        - enum: [bands, bars]
          type: string
        - {type: 'null'}
        default: null
      kind:
        anyOf:
        - enum: [curves, half-point, map, time, image, crystals, verdicts]
          type: string
        - {type: 'null'}
        default: null
      log_x:
        anyOf:
        - {type: boolean}
        - {type: 'null'}
        default: null
      marks:
        anyOf:
        - items: {$ref: '#/$defs/Mark'}
          type: array
        - {type: 'null'}
        default: null
      max_k:
        anyOf:
        - {minimum: 1, type: integer}
        - {type: 'null'}
        default: null
      names:
        anyOf:
        - additionalProperties: {type: string}
          type: object
        - {type: 'null'}
        default: null
      panels:
        anyOf:
        - {type: string}
        - items: {type: string}
          type: array
        - {type: 'null'}
        default: null
      published:
        anyOf:
        - additionalProperties:
            items:
              items: {type: number}
              maxItems: 2
              minItems: 2
              type: array
            type: array
          type: object
        - {type: 'null'}
        default: null
      slopes:
        anyOf:
        - additionalProperties: {type: number}
          type: object
        - {type: 'null'}
        default: null
      style:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      title:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      where:
        anyOf:
        - {additionalProperties: true, type: object}
        - {type: 'null'}
        default: null
      width:
        anyOf:
        - {maximum: 30, minimum: 2, type: number}
        - {type: 'null'}
        default: null
      x:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      x_label:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      y:
        anyOf:
        - enum: [rate, error, mse, lifted_error, frobenius_error, seconds, 
              mean_seconds, iterations, error_over_stated]
          type: string
        - items:
            enum: [rate, error, mse, lifted_error, frobenius_error, seconds, 
                mean_seconds, iterations, error_over_stated]
            type: string
          type: array
        - {type: 'null'}
        default: null
      y_label:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
    title: Figure
    type: object
  Frames:
    additionalProperties: false
    description: The layout of a file of raw images.
    properties:
      dtype: {pattern: '^[<>]?([ui][124]|f[48])$', type: string}
      shape:
        items: {minimum: 2, type: integer}
        maxItems: 2
        minItems: 2
        type: array
    required: [shape, dtype]
    title: Frames
    type: object
  Mark:
    additionalProperties: false
    description: A star in a figure or, without `y`, a vertical line.
    properties:
      label: {type: string}
      like: {default: null}
      x: {type: number}
      y:
        anyOf:
        - {type: number}
        - {type: 'null'}
        default: null
    required: [x, label]
    title: Mark
    type: object
  Measurement:
    additionalProperties: false
    description: A real measurement of Figure 24.
    properties:
      axis:
        anyOf:
        - enum: [frequency, wavelength]
          type: string
        - {type: 'null'}
        default: null
      band:
        anyOf:
        - items: {type: number}
          maxItems: 2
          minItems: 2
          type: array
        - {type: 'null'}
        default: null
      converted:
        anyOf:
        - {$ref: '#/$defs/Copy'}
        - {type: 'null'}
        default: null
      expected:
        anyOf:
        - {type: number}
        - {type: 'null'}
        default: null
      file: {type: string}
      frames:
        anyOf:
        - {$ref: '#/$defs/Frames'}
        - {type: 'null'}
        default: null
      kind:
        enum: [power, magnitude, decibels, autocorrelation, waveform]
        type: string
      unit:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      variable:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
    required: [file, kind]
    title: Measurement
    type: object
  Signal:
    additionalProperties: false
    description: A user's own signals, from a function or from a file.
    properties:
      file:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      function:
        anyOf:
        - {pattern: .:\w, type: string}
        - {type: 'null'}
        default: null
      options:
        anyOf:
        - {additionalProperties: true, type: object}
        - {type: 'null'}
        default: null
    title: Signal
    type: object
  Structure:
    additionalProperties: false
    description: 'A crystal of Figure 28: a public one, or a generated one.'
    properties:
      atoms:
        anyOf:
        - {minimum: 3, type: integer}
        - {type: 'null'}
        default: null
      file:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      flags:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      model:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
      peers:
        anyOf:
        - additionalProperties:
            anyOf:
            - {type: number}
            - {type: 'null'}
          type: object
        - {type: 'null'}
        default: null
      space_group:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
    title: Structure
    type: object
$schema: https://json-schema.org/draft/2020-12/schema
additionalProperties: false
description: The workflow's config. docs/configuration.md explains each key.
properties:
  chunk_seconds: {exclusiveMinimum: 0, type: number}
  experiments:
    minProperties: 1
    patternProperties:
      ^[\w-]+$:
        anyOf:
        - {$ref: '#/$defs/Experiment'}
        - {type: 'null'}
    type: object
  measurements:
    anyOf:
    - additionalProperties:
        anyOf:
        - {$ref: '#/$defs/Measurement'}
        - {type: 'null'}
      type: object
    - {type: 'null'}
    default: null
  notebooks: {type: boolean}
  only:
    anyOf:
    - {type: string}
    - items: {type: string}
      type: array
    - {type: 'null'}
    default: null
  public_data:
    anyOf:
    - {type: string}
    - {type: 'null'}
    default: null
  publish:
    anyOf:
    - {type: boolean}
    - {type: 'null'}
    default: null
  reuse:
    anyOf:
    - {type: boolean}
    - {type: 'null'}
    default: null
  samples:
    anyOf:
    - {type: string}
    - {type: 'null'}
    default: null
  scale:
    anyOf:
    - {pattern: '^[\w-]+$', type: string}
    - {type: 'null'}
    default: null
  seed: {minimum: 0, type: integer}
  solver: {type: string}
  structures:
    anyOf:
    - patternProperties:
        ^[\w-]+$:
          anyOf:
          - {$ref: '#/$defs/Structure'}
          - {type: 'null'}
      type: object
    - {type: 'null'}
    default: null
  survey:
    anyOf:
    - {type: boolean}
    - {type: 'null'}
    default: null
  timeout: {exclusiveMinimum: 0, type: number}
  trials: {minimum: 1, type: integer}
required: [seed, solver, timeout, chunk_seconds, trials, notebooks, experiments]
title: Workflow
type: object
