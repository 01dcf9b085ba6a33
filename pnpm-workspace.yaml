packages:
  - packages/*
  - tools/*
  - web/*
