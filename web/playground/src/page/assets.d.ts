declare module '*.ll' {
  const text: string;
  export default text;
}

declare module '*.ks' {
  const text: string;
  export default text;
}
