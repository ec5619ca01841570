// What the checks use of packages that bring no types.

declare module "gltf-validator" {
  export function validateBytes(bytes: Uint8Array): Promise<{ issues: { messages: { severity: number }[] } }>;
}
