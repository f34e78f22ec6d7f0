usage:
  mandatory-flags:
    desc: Run it in an environment that has sparsephase with its extra `workflow`.
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
