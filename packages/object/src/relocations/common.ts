/**
 * Values of `Relocation.type` that belong to a format, and are the same on any processor. Each also serves as the
 * modifier that asks a streamer for it.
 */
export enum CommonRelocation {
  /** S + A, less the start of the linked image. */
  ImageRelative32 = 0x1000,
  /** S + A, less the start of its section in the image. */
  SectionRelative32,
  /** The number of that section. */
  SectionIndex16,
  /** On Mach-O: a slot with the address of a thread-local variable's descriptor, less P. */
  DescriptorSlot32,
}

export const FIRST_COMMON_RELOCATION: number = CommonRelocation.ImageRelative32;
